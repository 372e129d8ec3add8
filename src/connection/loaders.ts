/** The order path is half of the package, so it is loaded on first use. Its callers cannot wait for an import(). */
/* eslint-disable @typescript-eslint/no-require-imports -- See above. */
export const loadAccountMember = (): typeof import('../trading/account-member') =>
  require('../trading/account-member') as never;
export const loadStoredBrackets = (): typeof import('../trading/stored-brackets') =>
  require('../trading/stored-brackets') as never;
export const loadOrphans = (): typeof import('../trading/orphans') => require('../trading/orphans') as never;
export const loadRehearsals = (): typeof import('../rehearsal/rehearsals') =>
  require('../rehearsal/rehearsals') as never;
