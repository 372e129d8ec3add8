/** The nodes that a run's process has, by the file or package that brings them. None reaches outside Node-RED. */
const TYPES_BY_SOURCE: Readonly<Record<string, readonly string[]>> = {
  '05-junction.js': ['junction'],
  '20-inject.js': ['inject'],
  '24-complete.js': ['complete'],
  '25-catch.js': ['catch'],
  '25-status.js': ['status'],
  '60-link.js': ['link in', 'link out', 'link call'],
  '91-global-config.js': ['global-config'],
  '10-function.js': ['function'],
  '10-switch.js': ['switch'],
  '15-change.js': ['change'],
  '16-range.js': ['range'],
  '80-template.js': ['template'],
  '89-delay.js': ['delay'],
  '89-trigger.js': ['trigger'],
  'rbe.js': ['rbe'],
  '70-CSV.js': ['csv'],
  '70-HTML.js': ['html'],
  '70-JSON.js': ['json'],
  '70-XML.js': ['xml'],
  '70-YAML.js': ['yaml'],
  '17-split.js': ['split', 'join'],
  '18-sort.js': ['sort'],
  '19-batch.js': ['batch'],
  '10-file.js': ['file in'],
  'node-red-node-random': ['random'],
  'node-red-node-smooth': ['smooth'],
};
const INSIDE = new Set(Object.values(TYPES_BY_SOURCE).flat());

/** Takes the place of a node that stays with the parent, such as Debug or MQTT. */
export const OUTLET = 'tickwire-outlet';

/** They work asynchronously and say when they are done, so the run waits for that. */
export const AWAITED_INSIDE: readonly string[] = ['function', 'xml', 'file in'];
export const AWAITED_OUTSIDE: readonly string[] = ['http request', 'exec', 'file'];

export function isTickwire(type: string): boolean {
  return type.startsWith('tickwire-');
}

export function runsInside(type: string): boolean {
  return isTickwire(type) || INSIDE.has(type);
}

/** For Node-RED's `nodesIncludes`. What is not used is not loaded, which makes the start shorter. */
export function sourcesOf(types: readonly string[]): string[] {
  return Object.keys(TYPES_BY_SOURCE).filter((source) => TYPES_BY_SOURCE[source]?.some((type) => types.includes(type)));
}
