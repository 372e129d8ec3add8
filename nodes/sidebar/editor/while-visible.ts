/** Repeats some work while an element can be seen, one run at a time. A hidden element has no timer. */
export class WhileVisible {
  private onScreen = false;
  private running = false;
  private wantedAgain = false;
  private timer: number | undefined;

  constructor(
    element: JQuery,
    private readonly pauseMs: number,
    private readonly work: () => Promise<void>,
  ) {
    const observer = new IntersectionObserver(
      (entries) => {
        this.onScreen = (entries.at(-1)?.intersectionRatio ?? 0) > 0;
        this.runNow();
      },
      { threshold: 0.01 },
    );
    observer.observe(element[0] as HTMLElement);
    document.addEventListener('visibilitychange', () => this.runNow());
  }

  runNow(): void {
    window.clearTimeout(this.timer);
    if (!this.onScreen || document.hidden) return;
    this.wantedAgain = this.running;
    if (this.running) return;
    this.running = true;
    void this.work().finally(() => {
      this.running = false;
      this.timer = window.setTimeout(() => this.runNow(), this.wantedAgain ? 0 : this.pauseMs);
    });
  }
}
