import type { Broker } from '../../model/broker';
import type { Clock } from '../../model/clock';

/** A smaller step is drift, or the error of a venue that tells its time in whole seconds. */
const JUMP_MS = 10_000;

/**
 * The time for the journal. A Raspberry Pi boots with the clock where it stopped, and is corrected later, so the
 * venue's time is used as soon as it is known.
 */
export class JournalClock {
  /** The venue has told its time in this run. */
  verified = false;
  private origin: number;
  private venue: Pick<Broker, 'venueTime'> | undefined;

  /** `onJump` is told by how much all earlier readings of this run were off. */
  constructor(
    private readonly clock: Clock,
    private readonly onJump: (ms: number) => void,
  ) {
    this.origin = clock.now() - clock.elapsed();
  }

  follow(venue: Pick<Broker, 'venueTime'>): void {
    this.venue = venue;
  }

  elapsed(): number {
    return this.clock.elapsed();
  }

  now(): number {
    const elapsed = this.clock.elapsed();
    const expected = this.origin + elapsed;
    const told = this.venue?.venueTime?.() ?? null;
    const time = told ?? (this.verified ? expected : this.clock.now());
    this.verified ||= told !== null;
    this.origin = time - elapsed;
    if (Math.abs(time - expected) > JUMP_MS) this.onJump(Math.round(time - expected));
    return Math.round(time);
  }
}
