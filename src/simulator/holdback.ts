/** Keeps what the venue says waiting, in its order, until what it tells of is on the disk. */
export class Holdback {
  private readonly waiting: (() => void)[] = [];
  private holds = 0;

  /** `saved` must not reject. */
  until(saved: Promise<void>): void {
    this.holds++;
    void saved.then(() => {
      if (--this.holds === 0) for (const send of this.waiting.splice(0)) send();
    });
  }

  pass(send: () => void): void {
    if (this.holds > 0) this.waiting.push(send);
    else send();
  }
}
