import { initialOf, settle, typeOf, type Field, type Scene, type Values } from './field';
import type { EditorNode } from './red';
import { Row } from './row';
import { completeSymbols } from './symbols';
import { shown } from './text';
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

function unfold(row: Row): void {
  row.element.closest('details').prop('open', true);
}

const savedOnce = new WeakSet<EditorNode>();

/** As it came from the palette. Node-RED does not say so itself. */
function isUntouched({ fields }: FormLayout, node: EditorNode): boolean {
  const properties = fields.filter(({ control }) => control !== 'secret');
  return !savedOnce.has(node) && properties.every((field) => shown(node[field.name]) === shown(initialOf(field)));
}

/**
 * An open edit dialog. It fills each `data-field` element of the node's form.html with that field's row, and puts the
 * other fields in `.tickwire-rest`. A `<details>` holds rare fields, and opens for one that is set or wrong.
 */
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
    // Node-RED gives a new config node only the defaults that are truthy, which leaves out a safe `false`.
    const initial = Object.fromEntries(layout.fields.map((field) => [field.name, initialOf(field)]));
    const { values } = sceneOf(layout, { ...node, ...(this.isNew && initial), ...this.savedSecrets() });
    this.rows = layout.fields.map((field) => {
      const placed = this.root.find(`[data-field="${field.name}"]`);
      const element =
        placed.length > 0
          ? placed
          : $('<div>').attr('data-field', field.name).appendTo(this.root.find('.tickwire-rest'));
      const row = new Row(layout.node, field, element, `${prefix}-${field.name}`, values, this);
      if (field.symbols) completeSymbols(this, row);
      return row;
    });
    if (this.isNew || isUntouched(layout, node)) this.forgiveBlanks();
    this.root.on('change input keyup focusout', () => this.refresh());
    this.refresh();
  }

  row(name: string): Row {
    return this.rows.find(({ field }) => field.name === name) as Row;
  }

  /** A connection that is not yet part of the flows. */
  private get isNew(): boolean {
    return !RED.nodes.node(this.node.id);
  }

  get scene(): Scene {
    return sceneOf(this.layout, this.read());
  }

  /** The values as they stand, secrets among them. */
  readonly read = (): Values => {
    const values: Values = { connection: this.root.find('#node-input-connection').val() };
    for (const { control } of this.rows) Object.assign(values, control.read());
    return values;
  };

  /** Runs now and after each edit. */
  watch(listener: (scene: Scene) => void): void {
    this.listeners.push(listener);
    this.refresh();
  }

  /** Call it once the form is complete, as listeners may move rows. */
  unfoldUnusualRows(): void {
    for (const row of this.rows.filter((row) => this.isUnusual(row))) unfold(row);
  }

  /**
   * Node-RED saves every input that it finds by id, which would write defaults into a flow that omits them and turn
   * numbers into text. So only edits are written, and only an edited secret is left for Node-RED to find.
   */
  save(): void {
    const { isNew } = this;
    savedOnce.add(this.node);
    for (const { field, control, edited } of this.rows) {
      if (field.control === 'secret' && edited) continue;
      if (field.control !== 'secret' && (edited || isNew)) Object.assign(this.node, control.read());
      control.input.removeAttr('id');
    }
    const name = this.root.find('[id$="-input-name"]');
    if (!isNew && name.val() === (this.node.name ?? '')) name.removeAttr('id');
  }

  private forgiveBlanks(): void {
    this.root.addClass('tickwire-new');
    for (const row of this.rows) {
      row.forgivesBlank = true;
      row.element.one('input', () => void (row.forgivesBlank = false));
    }
  }

  private isUnusual({ field, element }: Row): boolean {
    const value = shown(this.scene.values[field.name]);
    const usual = [initialOf(field), field.fallback].map(shown);
    return !element.prop('hidden') && !usual.includes(value);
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
    for (const row of this.rows.filter((row) => row.shownProblem(scene) !== null)) unfold(row);
    this.refreshing = false;
  }
}
