import type { CredentialName } from '../model/declaration';
import { toTickwireError } from '../model/errors';
import { signAssertion } from './certificate';
import { requireCredentials, scopeOf, TokenEndpoint, type Grant } from './token-endpoint';
import type { LoginSettings, Tokens, TokenSupply } from './types';

interface GrantKind {
  needs: readonly CredentialName[];
  advice: string;
  build(settings: LoginSettings): Grant | Promise<Grant>;
}

const KINDS = {
  password: {
    needs: ['clientId', 'username', 'password'],
    advice: 'Check username, password, clientId and clientSecret.',
    build: (settings) => {
      const { username, password } = settings.credentials;
      return { grant_type: 'password', username, password, scope: scopeOf(settings) };
    },
  },
  client: {
    needs: ['clientId', 'clientSecret'],
    advice: 'Check clientId and clientSecret.',
    build: (settings) => {
      // These scopes need a user, and servers refuse them in a grant that has none.
      const names = scopeOf(settings)?.split(' ');
      const scope = names?.filter((name) => !['offline_access', 'openid', 'profile'].includes(name)).join(' ');
      return { grant_type: 'client_credentials', scope };
    },
  },
  certificate: {
    needs: ['clientId', 'clientSecret', 'username', 'privateKey'],
    advice: "Check clientId, clientSecret, username, appUrl, the certificate and this machine's clock.",
    build: async (settings) => ({
      grant_type: settings.profile.certificateGrant,
      assertion: await signAssertion(settings),
    }),
  },
} satisfies Record<string, GrantKind>;

/** A login that the form's credentials can start again at any time, so that nothing needs storing. */
export class DirectGrant implements TokenSupply {
  private readonly kind: GrantKind;
  private readonly endpoint: TokenEndpoint;

  constructor(
    private readonly settings: LoginSettings,
    kind: keyof typeof KINDS,
  ) {
    this.kind = KINDS[kind];
    this.endpoint = new TokenEndpoint(settings);
  }

  stored(): Promise<null> {
    requireCredentials(this.settings, this.kind.needs);
    return Promise.resolve(null);
  }

  /** A refresh comes first: it keeps the venue's session, where a new grant starts another. */
  async renew(held: Tokens | null): Promise<Tokens> {
    try {
      if (held?.refreshToken) return await this.endpoint.refresh(held.refreshToken, {}, this.kind.advice);
    } catch (error) {
      if (toTickwireError(error).code !== 'auth') throw error;
    }
    return this.endpoint.request(await this.kind.build(this.settings), this.kind.advice);
  }

  close(): Promise<void> {
    this.endpoint.close();
    return Promise.resolve();
  }
}
