import { hashChunks, readSmallFiles } from './hash-task';
import { packFrames } from './pack-task';
import { decodeChunks, encodeChunks } from './stack-task';
import { statNames } from './stat-task';
import { unpackFrames } from './unpack-task';

/** Synchronous functions of plain data and slabs, which run the same on any thread. */
export const tasks = { statNames, readSmallFiles, hashChunks, packFrames, unpackFrames, encodeChunks, decodeChunks };
export type Tasks = typeof tasks;
export type TaskName = keyof Tasks;
