import { counted, Tally } from './flaws';

/** What was wrong with the rows of a file, or of all a symbol's files. */
export class RowFlaws {
  readonly damaged = new Tally();
  readonly impossible = new Tally();
  readonly empty = new Tally();
  readonly widened = new Tally();
  repeats = 0;

  /** `prefix` goes before each of the other's examples. */
  absorb(other: RowFlaws, prefix: string): void {
    for (const kind of ['damaged', 'impossible', 'empty', 'widened'] as const) this[kind].absorb(other[kind], prefix);
    this.repeats += other.repeats;
  }

  describe(name: string): string[] {
    const { widened, repeats } = this;
    const leftOut = (['damaged', 'impossible', 'empty'] as const)
      .filter((kind) => this[kind].count > 0)
      .map((kind) => `left out ${counted(this[kind].count, `${kind} row`)} (${this[kind].examples})`);
    const rows = counted(widened.count, 'row');
    return [
      ...leftOut,
      ...(widened.count > 0 ? [`widened the range of ${rows} to take in the open or close (${widened.examples})`] : []),
      ...(repeats > 0 ? [`left out ${counted(repeats, 'repeated row')} whose time another row has`] : []),
    ].map((words) => `${name}: ${words}.`);
  }
}
