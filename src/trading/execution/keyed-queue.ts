/** Work under one key runs in the order of arrival, one at a time. */
export class KeyedQueue {
  private readonly last = new Map<unknown, Promise<unknown>>();

  run<T>(key: unknown, work: () => Promise<T>): Promise<T> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(work);
    const done: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.last.get(key) === done && this.last.delete(key));
    this.last.set(key, done);
    return result;
  }

  /** Resolves when the work that has arrived so far is over. */
  idle(key: unknown): Promise<unknown> {
    return this.last.get(key) ?? Promise.resolve();
  }
}
