export interface Progress {
  action: string;
  /** In bytes. */
  done: number;
  total: number;
}

/** How a running operation reaches its caller, which alone decides what to print. */
export interface Context {
  signal?: AbortSignal;
  warn(message: string): void;
  progress?(progress: Progress): void;
}

/** Returns a function that counts bytes towards `total`, and throws once the operation is to stop. */
export function meter(context: Context, action: string, total: number): (bytes: number) => void {
  let done = 0;
  return (bytes) => {
    context.signal?.throwIfAborted();
    done += bytes;
    context.progress?.({ action, done: Math.min(done, total), total });
  };
}
