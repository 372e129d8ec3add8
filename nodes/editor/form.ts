import { settle, typeOf, type Field, type Scene, type Values } from './field';
import type { EditorNode } from './red';
import { Row } from './row';
import { completeSymbols } from './symbols';
import { connectionVenue, findVenue } from './venues';

/** What Node-RED shows in place of a secret that stays on the server. */
export const STORED_SECRET = '__PWRD__';

export interface FormLayout {
  /** The type without its prefix, and the key of its strings. */
  node: string;
  fields: readonly Field[];
}

/** Fields are read in order, so the choices of one may depend on those before it. */
export function sceneOf({ node, fields }: FormLayout, saved: Values): Scene {
  const venue = node === 'connection' ? findVenue(saved.venue) : connectionVenue(saved.connection);
  const scene: Scene = { values: { connection: saved.connection }, venue };
  for (const field of fields) {
    if (field.control === 'typed') scene.values[`${field.name}Type`] = typeOf(field, saved);
    scene.values[field.name] = settle(field, saved[field.name], scene);
  }
  return scene;
}

/** An open edit dialog. It fills each `data-field` element of the node's form.html with that field's row, and puts the other fields in `.tickwire-rest`. */
export class Form {
  readonly root: JQuery;
  private readonly rows: Row[];
  private readonly listeners: ((scene: Scene) => void)[] = [];
  private refreshing = false;

  constructor(
    private readonly layout: FormLayout,
    readonly node: EditorNode,
  ) {
    const prefix = layout.node === 'connection' ? 'node-config-input' : 'node-input';
    this.root = $(`#${prefix}-name`).closest('.tickwire-form');
    const { values } = sceneOf(layout, { ...node, ...this.savedSecrets() });
    this.rows = layout.fields.map((field) => {
      const placed = this.root.find(`[data-field="${field.name}"]`);
      const element =
        placed.length > 0
          ? placed
          : $('<div>').attr('data-field', field.name).appendTo(this.root.find('.tickwire-rest'));
      const row = new Row(layout.node, field, element, `${prefix}-${field.name}`, values);
      if (field.symbols) completeSymbols(this, row);
      return row;
    });
    this.root.on('change input keyup', () => this.refresh());
    this.refresh();
  }

  get scene(): Scene {
    return sceneOf(this.layout, this.read());
  }

  /** The values as they stand, secrets among them. */
  read(): Values {
    const values: Values = { connection: this.root.find('#node-input-connection').val() };
    for (const { control } of this.rows) Object.assign(values, control.read());
    return values;
  }

  /** Runs now and after each edit. */
  watch(listener: (scene: Scene) => void): void {
    this.listeners.push(listener);
    listener(this.scene);
  }

  /**
   * Node-RED saves every input that it finds by id, which would write defaults into a flow that omits them and turn
   * numbers into text. So only edits are written, and only an edited secret is left for Node-RED to find.
   */
  save(): void {
    const isNew = !RED.nodes.node(this.node.id);
    for (const { field, control, edited } of this.rows) {
      if (field.control === 'secret' && edited) continue;
      if (field.control !== 'secret' && (edited || isNew)) Object.assign(this.node, control.read());
      control.input.removeAttr('id');
    }
    const name = this.root.find('[id$="-input-name"]');
    if (!isNew && name.val() === (this.node.name ?? '')) name.removeAttr('id');
  }

  private savedSecrets(): Values {
    const { credentials = {} } = this.node;
    const names = this.layout.fields.filter(({ control }) => control === 'secret').map(({ name }) => name);
    const saved = (name: string): unknown => credentials[name] || (credentials[`has_${name}`] ? STORED_SECRET : '');
    return Object.fromEntries(names.map((name) => [name, saved(name)]));
  }

  private refresh(): void {
    // A typed input reports a change when it is given new choices.
    if (this.refreshing) return;
    this.refreshing = true;
    const { scene } = this;
    for (const row of this.rows) row.show(scene);
    for (const listener of this.listeners) listener(scene);
    for (const section of this.root.find('.tickwire-section')) {
      section.hidden = $(section).children('.tickwire-row:not([hidden])').length === 0;
    }
    this.refreshing = false;
  }
}
