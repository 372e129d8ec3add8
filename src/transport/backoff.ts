/** Doubling waits with jitter, so that many clients do not return in step. */
export class Backoff {
  private failures = 0;

  constructor(
    private readonly firstMs = 500,
    private readonly longestMs = 30_000,
  ) {}

  next(): number {
    const ceiling = Math.min(this.longestMs, this.firstMs * 2 ** this.failures++);
    return ceiling * (0.5 + Math.random() / 2);
  }

  reset(): void {
    this.failures = 0;
  }
}
