// Which AWS profile counts, by the rules of the aws CLI where the SDK's differ.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { VioError } from '../../src/base/errors';
import { decodeText, shellQuote } from '../../src/base/text';

export interface Profile {
  /** Undefined for the default one. */
  name?: string;
  /** Keys from the environment, where those beat the profile's. */
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  caBundle?: string;
}

/** `configured` is the profile that .vio.ini names. Like `aws --profile`, it beats all that the environment says. */
export function chooseProfile(configured: string | undefined): Profile {
  const { env } = process;
  const name = configured || env.AWS_PROFILE || undefined;
  const sections = sectionsOf(name ?? 'default');
  if (name && name !== 'default' && sections.length === 0) throw unknownProfile(name, Boolean(configured));
  const caBundle = env.AWS_CA_BUNDLE || /^ca_bundle *= *(.+)/im.exec(sections.join('\n'))?.[1]?.trim();
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  const usesKeys = !configured && accessKeyId && secretAccessKey;
  return {
    name,
    credentials: usesKeys
      ? { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined }
      : undefined,
    caBundle: caBundle && expandHome(caBundle),
  };
}

/** The text under that profile's heading, in each of the two files that has one. */
function sectionsOf(name: string): string[] {
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  const files = [AWS_CONFIG_FILE || '~/.aws/config', AWS_SHARED_CREDENTIALS_FILE || '~/.aws/credentials'];
  return files
    .flatMap((file) => textOf(expandHome(file)).split(/^\s*(?=\[)/m))
    .filter((section) => /^\[\s*(?:profile\s+)?["']?(.*?)["']?\s*\]/.exec(section)?.[1] === name);
}

/** To the SDK as well, a file that cannot be read is empty. */
function textOf(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch {
    return '';
  }
}

function expandHome(path: string): string {
  return path.startsWith('~/') ? join(process.env.HOME || homedir(), path.slice(2)) : path;
}

function unknownProfile(name: string, isConfigured: boolean): VioError {
  const source = isConfigured ? '.vio.ini' : 'AWS_PROFILE';
  const alternative = isConfigured ? 'remove `profile` under [s3] in .vio.ini' : 'unset AWS_PROFILE';
  return new VioError('failed', `${source} names the AWS profile ${name}, which this machine does not have.`, {
    hint: `Make it with \`aws configure --profile ${shellQuote(name)}\`, or ${alternative}.`,
  });
}
