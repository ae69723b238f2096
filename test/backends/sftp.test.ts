import { describeStores } from '../support/servers/stores';
import { conformance } from './conformance';

describeStores('sftp', 'sftp', conformance);
describeStores('rclone', 'rclone', conformance);
