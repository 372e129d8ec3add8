import { within, type Clock } from '../../model/clock';

/** A read that hangs holds the next one up for no longer. */
const PATIENCE_MS = 500;

/** Serves many callers with few calls. Each gets a read that began after it asked. */
export class SharedRead<T> {
  private running: Promise<T> | undefined;
  private next: Promise<T> | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly read: () => Promise<T>,
  ) {}

  get(): Promise<T> {
    return (this.next ??= this.afterRunning());
  }

  private async afterRunning(): Promise<T> {
    await (this.running && within(this.clock, PATIENCE_MS, this.running, () => new Error('late')).catch(() => null));
    this.next = undefined;
    const running = (this.running = this.read());
    return running.finally(() => {
      if (this.running === running) this.running = undefined;
    });
  }
}
