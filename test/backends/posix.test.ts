import { describeStores } from '../support/servers/stores';
import { conformance } from './conformance';

describeStores('posix', 'posix backend', conformance);
