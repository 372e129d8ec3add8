import type { Release } from '../model/clock';
import type { Link } from '../model/venue';

/** Holds `connected` back for as long as anything is being set up. */
export class PendingLink {
  private count = 0;
  private link: Link | undefined;

  constructor(private readonly open: () => Link) {}

  hold(): Release {
    let held = true;
    if (this.count++ === 0) this.link = this.open();
    return () => {
      if (held && --this.count === 0) this.link?.release();
      held = false;
    };
  }
}
