// What the names of columns and keys usually mean. The report's page uses this too, so nothing here may need Node.

/** In the order of preference for a curve's horizontal axis. */
const COUNTERS = [
  /^(_|(trainer\/)?global[_ ]?|(time\/)?total[_ ]?|train[_ ])?(time)?steps?$/i,
  /^(training_)?iter(ation)?s?$/i,
  /^epochs?$/i,
  /^(round|episode|generation)$/i,
];

const words = (text: string) => new Set(text.split(/\s+/));

const QUALITY = words(`loss losses acc accuracy err error score f1 auc auroc precision recall mse rmse mae mape r2 bleu
  rouge wer cer ppl perplexity reward return iou miou dice map ndcg mrr psnr ssim fid nll logloss elbo fitness energy
  residual objective top ap rew`);
const SPEED = words(
  'mean median latency throughput iops bw bandwidth ops op rps qps fps time seconds duration speedup',
);
/** Data sets have columns with these names too. */
const EVERYDAY = words('score return energy top map mean median time seconds duration');
/** These turn a measure into a setting or a detail, as in `loss_scale` and `stddev_outliers`. */
const QUALIFIERS = words(`weight scale coef threshold fn type id unit start end min max stddev std variance confidence
  outliers samples`);
const HELD_OUT = words('val valid validation test eval dev metrics');
const CLOCKS = words('timestamp timestamps date datetime walltime runtime elapsed eta pid hostname version');

/** `valAcc@5` has the words `val`, `acc` and `5`. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/([a-z]{2})([A-Z])/g, '$1 $2').replace(/([a-z]{3})(\d)/gi, '$1 $2');
  return spaced.toLowerCase().match(/[a-z\d]+/g) ?? [];
}

const ANY_COUNTER = new RegExp(COUNTERS.map(({ source }) => source).join('|'), 'i');

export function isCounter(name: string): boolean {
  return ANY_COUNTER.test(name);
}

/** The name among these that best serves as a curve's horizontal axis. */
export function counterAmong(names: string[]): string | undefined {
  const counters = names.filter(isCounter);
  const rankOf = (name: string) => COUNTERS.findIndex((pattern) => pattern.test(name));
  return counters.length > 1 ? counters.sort((a, b) => rankOf(a) - rankOf(b))[0] : counters[0];
}

/** Whether the name is that of a time of day, a process or the like, which says nothing about the result. */
export function isBookkeeping(name: string): boolean {
  return name.startsWith('_') || wordsOf(name).some((word) => CLOCKS.has(word));
}

/** Whether the name says how good a result is, as `val_loss` and `f1` do. */
export function isQuality(name: string): boolean {
  return isOneOf(QUALITY, name);
}

/** Whether the name says how good or how fast something is. */
export function isMeasure(name: string): boolean {
  return isOneOf(QUALITY, name) || isOneOf(SPEED, name);
}

/** Whether the name is that of a measure, and would be unusual for a column of a data set. */
export function isUnmistakableMeasure(name: string): boolean {
  const telling = wordsOf(name).filter((word) => !EVERYDAY.has(word));
  return isMeasure(name) && telling.some((word) => QUALITY.has(word) || SPEED.has(word) || HELD_OUT.has(word));
}

function isOneOf(known: Set<string>, name: string): boolean {
  const all = wordsOf(name);
  return all.some((word) => known.has(word)) && !all.some((word) => QUALIFIERS.has(word));
}

/** How much a metric is likely to matter, from 0 for a score on held-out data to 5 for bookkeeping. */
export function rankOfMetric(key: string): number {
  const name = key.slice(Math.max(key.lastIndexOf('.'), key.lastIndexOf(':')) + 1);
  if (isCounter(name) || isCounter(name.slice(name.lastIndexOf('/') + 1)) || isBookkeeping(name)) return 5;
  if (isQuality(name) && !/[a-z]Error$/.test(name)) return wordsOf(key).some((word) => HELD_OUT.has(word)) ? 0 : 1;
  if (isMeasure(name)) return /^time$/i.test(name) ? 3 : 2;
  return 4;
}

/** Equal for the spellings of one name, such as `Weight-Decay` and `weight_decay`. */
export function plainSpelling(name: string): string {
  return name.toLowerCase().replace(/[- ]/g, '_');
}
