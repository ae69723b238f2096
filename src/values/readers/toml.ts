import { MiB } from '../../base/limits';
import { parseToml } from '../parse/documents';
import type { Reader } from '../reading';
import { readTree } from '../shapes/tree';
import { wholeText } from './text';

export const readToml: Reader = async (request) => readTree(await parseToml(await wholeText(request, MiB)), request);
