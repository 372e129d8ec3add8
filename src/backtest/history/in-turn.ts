/** Does each piece of work once, and one at a time, since the spool takes one writer. */
export class InTurn<T> {
  private readonly results = new Map<string, Promise<T>>();
  private last: Promise<unknown> = Promise.resolve();

  once(key: string, work: () => Promise<T>): Promise<T> {
    let result = this.results.get(key);
    if (!result) {
      result = this.last.then(work);
      this.results.set(key, result);
      this.last = result.catch(() => undefined);
    }
    return result;
  }
}
