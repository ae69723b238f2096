import type { Value } from '../snapshot/snapshot';

const SECRET_WORD =
  /(password|passwd|passphrase|secret|credential|apikey|accesskey|privatekey)s?\d* | (pwd|authorization|cookies?|webhook|connection string) /;
const SECRET_ENDING =
  / (auth|bearer|dsn|pat|(db|smtp|user|admin|mail|ftp|proxy) pass|(api|access|private|ssh|license|licence|signing|encryption|account|client|master|auth|app|session|service|subscription|aws|openai|anthropic|wandb|comet) (keys?|key id)|(api|access|auth) tokens) (\d+ )?$/;
const VOCABULARY_TOKEN = / (pad|padding|eos|bos|eot|unk|sep|cls|mask|start|end|stop|special|image|blank|per) token $/;
/** A tokenizer's markers, such as `<think>`, `[MASK]` and `▁`, and numbers that a record holds as text. */
const HARMLESS_TOKEN = /^\s*(<.{1,30}>|\[[\w/]{1,20}\]|[^a-z\d]{0,8}|NaN|-?Infinity)\s*$/is;
const SECRET_TEXT = [
  /:\/\/[^\s/:@]{0,200}:[^\s/]{1,200}@/,
  /:\/\/[\w-]{20,200}@/,
  /(password|passwd|secret|api[-_]?key|access[-_]?key|(access|auth|hf|api)[-_]token|[-?&]token|[?&](sig|signature|key))(=|": ?")\S/i,
  /--[\w-]{0,30}(password|secret|api[-_]key|(?<!(pad|eos|bos)[-_])token)( |",")\S/i,
  /-----BEGIN [A-Z ]{0,30}PRIVATE KEY/,
  /\b(AKIA[A-Z\d]{16}|gh[pousr]_\w{30}|github_pat_\w{30}|glpat-[\w-]{20}|hf_[A-Za-z]{30}|sk-[\w-]{30}|xox[abp]-[\w-]{10}|Bearer \S{16})/,
];

/** Errs towards secret, but not over `max_tokens`, `tokenizer`, `eos_token` or a number such as `loss_per_token`. */
export function isSecret(key: string, value: Value): boolean {
  if (value === null || typeof value === 'boolean') return false;
  const spaced = key.replace(/([a-z])([A-Z])/g, '$1 $2').replace(/[^a-z\d]+/gi, ' ');
  const words = ` ${spaced.trim().toLowerCase()} `;
  if (typeof value === 'number') return /(password|passwd|secret|api ?key) $|^ (token|pwd) $/.test(words);
  if (SECRET_WORD.test(words) || SECRET_ENDING.test(words)) return true;
  if (/token (\d+ |value )?$/.test(words) && !VOCABULARY_TOKEN.test(words) && !HARMLESS_TOKEN.test(value)) return true;
  return SECRET_TEXT.some((pattern) => pattern.test(value));
}
