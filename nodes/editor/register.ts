import { isBlank } from '../../src/model/typed';
import { isRisky, markedLabel } from './banner';
import { initialOf, problemOf, type Field, type Scene } from './field';
import { Form, sceneOf, type FormLayout } from './form';
import type { EditorNode, NodeDefinition, PropertyDefinition } from './red';
import { fieldLabel } from './row';
import { CONNECTION_TYPE, shown, text } from './text';
import type { Stakes } from './venues';

export interface EditorType extends FormLayout {
  /** Absent for the connection, which is not on the palette. */
  palette?: Pick<NodeDefinition, 'color' | 'inputs' | 'outputs'>;
  /** It names a connection. */
  connected: boolean;
  /** The label of a node that has no name. */
  describe(scene: Scene): string;
  /** Follows the label, also that of a named node. */
  suffix?(scene: Scene): string;
  stakes?(scene: Scene): Stakes | undefined;
  /** Brings the parts of form.html that are not fields to life. */
  prepare?(form: Form): void;
}

const MAX_LABEL_LENGTH = 56;
const openForms = new Map<string, Form>();

function validator(type: EditorType, field: Field): PropertyDefinition['validate'] {
  return function (this: EditorNode): boolean | string {
    const form = openForms.get(this.id);
    // An open form shows the reason itself. Node-RED would put it in a tooltip, as HTML.
    if (form) return form.row(field.name).shownProblem(form.scene) === null;
    const scene = sceneOf(type, this);
    const problem = problemOf(field, scene);
    return problem === null || `${fieldLabel(type.node, field, scene)}: ${problem}`;
  };
}

function defaultsOf(type: EditorType): NodeDefinition['defaults'] {
  const defaults: NodeDefinition['defaults'] = { name: { value: '' } };
  if (type.connected) {
    defaults.connection = { value: '', type: CONNECTION_TYPE, required: true, label: text('common.connection') };
  }
  for (const field of type.fields.filter(({ control }) => control !== 'secret')) {
    const validate = validator(type, field);
    // Node-RED takes a reason only from a validator that declares two parameters.
    Object.defineProperty(validate, 'length', { value: 2 });
    defaults[field.name] = { value: initialOf(field), validate, ...(field.refersTo && { type: field.refersTo }) };
    if (field.control === 'typed') defaults[`${field.name}Type`] = { value: field.literal ?? 'str' };
  }
  return defaults;
}

function shorten(label: string): string {
  const line = label.replace(/\s+/g, ' ').trim();
  return line.length > MAX_LABEL_LENGTH ? `${line.slice(0, MAX_LABEL_LENGTH - 1)}…` : line;
}

export function register(type: EditorType, hooks: Pick<NodeDefinition, 'onpaletteadd' | 'onpaletteremove'> = {}): void {
  const secrets = type.fields.filter(({ control }) => control === 'secret');
  const credentials = Object.fromEntries(secrets.map(({ name }) => [name, { type: 'password' as const }]));
  const palette = type.palette && {
    ...type.palette,
    category: 'tickwire',
    icon(this: EditorNode | undefined): string {
      // The palette asks with no node.
      return `tickwire-${type.node}${isRisky(type.stakes?.(sceneOf(type, this ?? {}))) ? '-real' : ''}.svg`;
    },
  };

  RED.nodes.registerType(`tickwire-${type.node}`, {
    category: 'config',
    ...palette,
    ...hooks,
    ...(secrets.length > 0 && { credentials }),
    paletteLabel: text(`${type.node}.palette`),
    defaults: defaultsOf(type),
    label(): string {
      const scene = sceneOf(type, this);
      const label = isBlank(this.name) ? shorten(type.describe(scene)) : shown(this.name);
      return markedLabel(label + (type.suffix?.(scene) ?? ''), type.stakes?.(scene));
    },
    labelStyle(): string {
      return isBlank(this.name) ? '' : 'node_label_italic';
    },
    oneditprepare(): void {
      const form = new Form(type, this);
      openForms.set(this.id, form);
      type.prepare?.(form);
      form.unfoldUnusualRows();
    },
    oneditsave(): void {
      openForms.get(this.id)?.save();
      openForms.delete(this.id);
    },
    oneditcancel(): void {
      openForms.delete(this.id);
      // Editing the connection from this form had the node judged by values that are now dropped.
      if (RED.nodes.node(this.id)) RED.editor.validateNode(this);
    },
    oneditdelete(): void {
      openForms.delete(this.id);
    },
  });
}

/** A node's label and icon follow its connection, but Node-RED redraws only the node that was edited. */
export function redrawUsersOfChangedConnections(): void {
  RED.events.on('nodes:change', ({ type, users = [] }) => {
    if (type !== CONNECTION_TYPE) return;
    for (const user of users) Object.assign(user, { dirty: true, resize: true });
    RED.view.redraw();
  });
}
