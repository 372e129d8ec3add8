import { isDeepStrictEqual } from 'node:util';
import type { NodeAPI } from 'node-red';
import { Connection, type ConnectionConfig } from '../../src';
import { readSettings, type Settings } from '../../src/connection/settings';
import { deployedConnection } from './draft';

/** Long enough that typing a symbol does not reconnect for each letter. */
const IDLE_MS = 60_000;

function sameVenueAccess(a: Settings, b: Settings): boolean {
  return isDeepStrictEqual({ ...a, config: null }, { ...b, config: null });
}

/** Connections for forms that are not deployed yet. There is one at a time, and none outlives a deploy. */
export class TrialConnections {
  private trial: Connection | undefined;
  private idle: NodeJS.Timeout | undefined;

  constructor(private readonly RED: NodeAPI) {}

  /** The deployed connection serves where it is the same: a second login can throw the first out. */
  open(config: ConnectionConfig, fresh: boolean): Connection {
    const simulated = readSettings(config).environment === 'simulator';
    // The simulated account of that id belongs to the deployed connection.
    const trialConfig = simulated ? { ...config, id: 'trial', volatile: true } : config;
    const settings = readSettings(trialConfig);
    const deployed = deployedConnection(this.RED, config.id)?.connection;
    if (deployed && sameVenueAccess(deployed.settings, settings)) return deployed;
    if (fresh || !this.trial || !sameVenueAccess(this.trial.settings, settings)) {
      this.close();
      this.trial = new Connection(trialConfig);
      this.trial.open();
      this.RED.events.once('flows:stopping', this.close);
    }
    clearTimeout(this.idle);
    this.idle = setTimeout(this.close, IDLE_MS).unref();
    return this.trial;
  }

  /** Whether the connection of that id runs with the same venue, login and trading. */
  isDeployed(config: ConnectionConfig): boolean {
    const deployed = deployedConnection(this.RED, config.id)?.connection;
    return deployed !== undefined && sameVenueAccess(deployed.settings, readSettings(config));
  }

  readonly close = (): void => {
    this.RED.events.off('flows:stopping', this.close);
    clearTimeout(this.idle);
    void this.trial?.close();
    this.trial = undefined;
  };
}
