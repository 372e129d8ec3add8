import { excerpt } from '../../model/errors';

/** A history's warnings. What is said alike of many files or symbols is said once. */
export class Notes {
  /** By kind, then by what they are about. */
  private readonly kinds = new Map<string, Map<string, string>>();

  /** The warning is the subject and then the words. Those of one kind are merged. */
  about(subject: string, words: string, kind = words): void {
    const subjects = this.kinds.get(kind) ?? new Map<string, string>();
    this.kinds.set(kind, subjects.has(subject) ? subjects : subjects.set(subject, words));
  }

  /** One that is merged with no other. */
  add(warning: string): void {
    this.kinds.set(warning, new Map([['', warning]]));
  }

  list(): string[] {
    return [...this.kinds.values()].map((subjects) => {
      const [[subject, words] = ['', ''], ...others] = subjects;
      const first = `${subject} ${words}`.trim();
      const names = others.map(([name]) => name).join(', ');
      return others.length === 0 ? first : `${first} Likewise ${excerpt(names, 200)}.`;
    });
  }
}
