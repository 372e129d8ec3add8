const KEPT_VIOLATIONS = 1000;

/** Notes a rule of the venue that a client broke. */
export type Violate = (rule: string) => void;

export function violationLog(): { violations: string[]; violate: Violate } {
  const violations: string[] = [];
  const violate: Violate = (rule) => {
    if (violations.length < KEPT_VIOLATIONS) violations.push(rule.slice(0, 300));
  };
  return { violations, violate };
}
