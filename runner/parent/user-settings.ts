import { isObject, type JsonObject } from '../../src/model/wire';

const READ_BY_NODES = [
  'functionExternalModules',
  'functionTimeout',
  'globalFunctionTimeout',
  'exportGlobalContextKeys',
  'nodeMessageBufferMaxLength',
  'fileWorkingDirectory',
  'nodesDir',
];

/** No secret is among them. */
export function settingsForRun(settings: JsonObject): JsonObject {
  const names = READ_BY_NODES.filter((name) => settings[name] !== undefined);
  const { modules } = isObject(settings.externalModules) ? settings.externalModules : { modules: undefined };
  return {
    ...Object.fromEntries(names.map((name) => [name, settings[name]])),
    externalModules: { modules: { ...(isObject(modules) && modules), allowInstall: false } },
  };
}

/** The names of the context stores, the default one first. */
export function storesOf({ contextStorage }: JsonObject): string[] {
  const stores = isObject(contextStorage) ? contextStorage : {};
  const names = Object.keys(stores).filter((name) => isObject(stores[name]));
  const usual = typeof stores.default === 'string' ? stores.default : stores.default ? 'default' : names[0];
  return [usual ?? 'memory', ...names.filter((name) => name !== usual)];
}
