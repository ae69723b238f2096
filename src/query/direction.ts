// The report's page uses this too, so nothing here may need Node.

import { wordsOf } from '../values/vocabulary';

const words = (text: string) => new Set(text.split(/\s+/));

const LOWER =
  words(`loss losses err error errors mse rmse mae mape wer cer ppl perplexity fid nll logloss residual brier
  regret cost latency seconds duration runtime`);
const HIGHER = words(`acc accuracy f1 auc auroc precision recall r2 bleu rouge reward return iou miou dice map ndcg mrr
  psnr ssim elbo fitness score throughput iops bandwidth rps qps fps speedup`);

/** Which end of a metric is the good one, if its name tells. In `reward_loss` and `brier_score`, lower wins. */
export function betterEnd(key: string): 'lowest' | 'highest' | undefined {
  const all = wordsOf(key);
  if (/per[-_ ]?sec/i.test(key)) return 'highest';
  if (all.some((word) => LOWER.has(word))) return 'lowest';
  return all.some((word) => HIGHER.has(word)) ? 'highest' : undefined;
}
