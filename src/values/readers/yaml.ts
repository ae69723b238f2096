import { MiB } from '../../base/limits';
import { parseYaml } from '../parse/documents';
import type { Reader } from '../reading';
import { readTree } from '../shapes/tree';
import { wholeText } from './text';

export const readYaml: Reader = async (request) => readTree(await parseYaml(await wholeText(request, MiB)), request);
