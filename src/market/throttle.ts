import type { Clock, Release } from '../model/clock';

export interface Paused {
  resume(): void;
}

interface Group {
  members: Set<Paused>;
  cancel: Release;
}

/**
 * The pauses of one subscriber's symbols. Those that are resumed together and pause again share their next timer, so
 * busy symbols stay in step and wake the process once.
 */
export class Throttle {
  private readonly groups = new Map<Paused, Group>();
  /** While a group is being resumed: those that pause again. */
  private pausingAgain: Set<Paused> | undefined;

  constructor(
    private readonly ms: number,
    private readonly clock: Clock,
  ) {}

  pause(member: Paused): void {
    if (this.pausingAgain) this.pausingAgain.add(member);
    else this.start(new Set([member]));
  }

  leave(member: Paused): void {
    const group = this.groups.get(member);
    this.groups.delete(member);
    this.pausingAgain?.delete(member);
    group?.members.delete(member);
    if (group?.members.size === 0) group.cancel();
  }

  private start(members: Set<Paused>): void {
    const group = { members, cancel: this.clock.after(this.ms, () => this.resume(members)) };
    for (const member of members) this.groups.set(member, group);
  }

  private resume(members: Set<Paused>): void {
    const again = (this.pausingAgain = new Set<Paused>());
    for (const member of members) member.resume();
    this.pausingAgain = undefined;
    if (again.size > 0) this.start(again);
  }
}
