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
  icon?(this: EditorNode | undefined): string;
  label(this: EditorNode): string;
  labelStyle(this: EditorNode): string;
  oneditprepare(this: EditorNode): void;
  oneditsave(this: EditorNode): void;
  oneditcancel(this: EditorNode): void;
  oneditdelete(this: EditorNode): void;
  onpaletteadd?(): void;
  onpaletteremove?(): void;
}

export interface Completion {
  value: string;
  label: JQuery;
}

export type InputType = string | { value: string; label: string; options?: { value: string; label: string }[] };

type NodeEvent = 'nodes:add' | 'nodes:change' | 'nodes:remove';

interface ListOptions<Item> {
  removable: boolean;
  height: 'auto';
  scrollOnAdd: boolean;
  addItem(container: JQuery, index: number, item: Item): void;
  removeItem(): void;
}

interface SidebarTab {
  id: string;
  label: string;
  name: string;
  iconClass: string;
  content: JQuery;
  pinned: boolean;
  enableOnEdit: boolean;
  action: string;
}

interface Question {
  type: 'warning';
  modal: boolean;
  fixed: boolean;
  /** `text` is taken as HTML. */
  buttons: { text: string; class?: string; click(): void }[];
}

declare global {
  const RED: {
    _(key: string, values?: Record<string, unknown>): string;
    actions: { add(name: string, run: () => void): void; remove(name: string): void };
    editor: {
      validateNode(node: EditorNode): boolean;
      prepareConfigNodeSelect(node: EditorNode, property: string, type: string, idPrefix: string): void;
    };
    events: {
      on(event: NodeEvent, listener: (node: EditorNode) => void): void;
      emit(event: NodeEvent, node: EditorNode): void;
    };
    nodes: {
      node(id: string): EditorNode | null | undefined;
      eachConfig(visit: (node: EditorNode) => void): void;
      getAllUpstreamNodes(node: EditorNode): EditorNode[];
      registerType(type: string, definition: NodeDefinition): void;
      registry: { getNodeSetForType(type: string): { id: string } };
    };
    notify(content: JQuery, options: Question): { close(): void };
    settings: { apiRootUrl?: string };
    sidebar: { addTab(tab: SidebarTab): void; removeTab(id: string): void; show(id: string): void };
    user: { hasPermission(permission: string): boolean };
    view: { redraw(): void };
  };

  interface JQuery {
    autoComplete(options: { search(text: string, done: (completions: Completion[]) => void): void }): JQuery;
    editableList<Item>(options: ListOptions<Item>): JQuery;
    editableList(method: 'addItem', item: object): void;
    typedInput(options: { types: InputType[]; default: string }): JQuery;
    typedInput(method: 'type' | 'value'): string;
    typedInput(method: 'type' | 'value', value: string): void;
    typedInput(method: 'types', types: InputType[]): void;
    typedInput(method: 'validate'): boolean;
  }
}
