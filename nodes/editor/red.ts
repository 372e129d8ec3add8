/** The part of Node-RED's editor that the forms use. Its published types describe version 1. */

export interface EditorNode {
  id: string;
  type: string;
  _def: NodeDefinition;
  /** Edited since the last deploy. */
  changed?: boolean;
  /** Present once the form has been opened. For a stored secret it holds `has_<name>` only. */
  credentials?: Record<string, string | boolean | undefined>;
  users?: EditorNode[];
  [property: string]: unknown;
}

export interface PropertyDefinition {
  value: unknown;
  type?: string;
  label?: string;
  required?: boolean;
  validate?: (this: EditorNode) => boolean | string;
}

export interface NodeDefinition {
  category: string;
  color?: string;
  inputs?: number;
  outputs?: number;
  paletteLabel: string;
  defaults: Record<string, PropertyDefinition>;
  credentials?: Record<string, { type: 'password' }>;
  icon?(this: Partial<EditorNode>): string;
  label(this: EditorNode): string;
  labelStyle(this: EditorNode): string;
  oneditprepare(this: EditorNode): void;
  oneditsave(this: EditorNode): void;
  oneditcancel(this: EditorNode): void;
  oneditdelete(this: EditorNode): void;
}

export interface Completion {
  value: string;
  label: JQuery;
}

export type InputType = string | { value: string; label: string; options?: { value: string; label: string }[] };

declare global {
  const RED: {
    _(key: string, values?: Record<string, unknown>): string;
    editor: { validateNode(node: EditorNode): boolean };
    events: { on(event: 'nodes:change', listener: (node: EditorNode) => void): void };
    nodes: {
      node(id: string): EditorNode | null | undefined;
      registerType(type: string, definition: NodeDefinition): void;
      registry: { getNodeSetForType(type: string): { id: string } };
    };
    settings: { apiRootUrl?: string };
    view: { redraw(): void };
  };

  interface JQuery {
    autoComplete(options: { search(text: string, done: (completions: Completion[]) => void): void }): JQuery;
    typedInput(options: { types: InputType[]; default: string }): JQuery;
    typedInput(method: 'type' | 'value'): string;
    typedInput(method: 'type' | 'value', value: string): void;
    typedInput(method: 'types', types: InputType[]): void;
    typedInput(method: 'validate'): boolean;
  }
}
