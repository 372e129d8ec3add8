import { messageOf } from '../../../src/model/errors';
import { get } from '../../editor/request';
import { text } from '../../editor/text';
import type { ConnectionView } from '../view';
import { Card } from './card';
import { WhileVisible } from './while-visible';

const PERIOD_MS = 1000;

/** A connection that changes its mode gets a new card, with nothing left of the other account. */
const keyOf = ({ id, mode }: ConnectionView): string => JSON.stringify([id, mode]);

/**
 * It asks over HTTP, and takes nothing from the editor's socket. Node-RED sends each socket message to every editor
 * that may read node statuses, so balances sent there would reach people who lack `tickwire.read`.
 */
class Sidebar {
  readonly element = $('<div class="tickwire-sidebar">');
  private readonly notice = $('<div class="tickwire-notice" role="status">').appendTo(this.element);
  private readonly list = $('<div class="tickwire-cards">').appendTo(this.element);
  private readonly cards = new Map<string, Card>();
  private readonly updates = new WhileVisible(this.element, PERIOD_MS, () => this.update());

  private async update(): Promise<void> {
    if (!RED.user.hasPermission('tickwire.read')) {
      this.show([]);
      this.notice.text(text('sidebar.forbidden'));
      return;
    }
    try {
      const { connections } = JSON.parse(await get('overview')) as { connections: ConnectionView[] };
      this.show(connections);
      this.notice.text(connections.length === 0 ? text('sidebar.empty') : '');
    } catch (error) {
      this.element.addClass('tickwire-outdated');
      this.notice.text(text('sidebar.outdated', { reason: messageOf(error) }));
    }
  }

  private show(views: ConnectionView[]): void {
    this.element.removeClass('tickwire-outdated');
    const keys = views.map(keyOf);
    for (const [key, card] of this.cards) {
      if (keys.includes(key)) continue;
      card.element.remove();
      this.cards.delete(key);
    }
    for (const view of views) (this.cards.get(keyOf(view)) ?? this.addCard(keyOf(view))).show(view);
  }

  private addCard(key: string): Card {
    const card = new Card(() => this.updates.runNow());
    this.cards.set(key, card);
    this.list.append(card.element);
    return card;
  }
}

export function addSidebar(): void {
  RED.sidebar.addTab({
    id: 'tickwire',
    label: text('sidebar.label'),
    name: text('sidebar.label'),
    iconClass: 'fa fa-line-chart',
    content: new Sidebar().element,
    pinned: true,
    enableOnEdit: true,
    action: 'tickwire:show-sidebar',
  });
  RED.actions.add('tickwire:show-sidebar', () => RED.sidebar.show('tickwire'));
}

export function removeSidebar(): void {
  RED.sidebar.removeTab('tickwire');
  RED.actions.remove('tickwire:show-sidebar');
}
