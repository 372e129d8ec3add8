import type { VenueContext } from '../../model/venue';
import type { Decoder } from './protobuf';

const KEPT_SCHEMAS = 16;

/** Which resources are asked for as protobuf, and the schemas that have been compiled. */
export class Formats {
  private readonly refused = new Set<string>();
  private readonly decoders = new Map<string, Decoder>();

  constructor(private readonly context: VenueContext) {}

  wantsProtobuf({ prices, path }: { prices?: boolean; path: string }): boolean {
    return prices === true && this.context.options.format === 'protobuf' && !this.refused.has(path);
  }

  fallBack({ path }: { path: string }, cause: string): void {
    this.refused.add(path);
    this.context.notify('notice', `Saxo's ${path} is read as JSON, not protobuf: ${cause}`);
  }

  /** Undefined if the schema is missing or cannot be used. */
  async decoder(schema: unknown): Promise<Decoder | undefined> {
    if (typeof schema !== 'string') return undefined;
    const { compileSchema } = await import('./protobuf');
    try {
      const decoder = this.decoders.get(schema) ?? compileSchema(schema);
      if (this.decoders.size < KEPT_SCHEMAS) this.decoders.set(schema, decoder);
      return decoder;
    } catch {
      return undefined;
    }
  }
}
