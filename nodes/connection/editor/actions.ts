/** The connection form's buttons. */
import { messageOf } from '../../../src/model/errors';
import { draftOf, type Draft } from '../../editor/draft';
import type { Form } from '../../editor/form';
import { post, rowsOf } from '../../editor/request';
import { stepLine } from '../../editor/step';
import { shown, text } from '../../editor/text';
import { callbackAddress, loginOf } from './fields';

const POLL_MS = 1500;
const POLLS = 400;

function currentDraft(form: Form): Draft {
  const values = form.read();
  return draftOf(form.node.id, { ...values, redirectUri: shown(values.redirectUri).trim() || callbackAddress() });
}

/** Runs the work with the button disabled, and shows its lines or its failure. */
function onPress(button: JQuery, output: JQuery, work: () => Promise<JQuery[]>): void {
  button.on('click', () => {
    button.prop('disabled', true);
    output.empty().append(stepLine('running', text('connection.working')));
    void work()
      .catch((error: unknown) => [stepLine('failed', messageOf(error))])
      .then((lines) => {
        button.prop('disabled', false);
        output.empty().append(lines)[0]?.scrollIntoView({ block: 'nearest' });
      });
  });
}

export function prepareTest(form: Form): void {
  onPress(form.root.find('.tickwire-test'), form.root.find('.tickwire-test-result'), async () => {
    const { steps } = await post('test', draftOf(form.node.id, form.read()));
    return rowsOf(steps).map(({ step, result, message }) =>
      stepLine(shown(result), shown(message), text(`connection.steps.${shown(step)}`)),
    );
  });
}

export function preparePaperReset(form: Form): void {
  const panel = form.root.find('.tickwire-paper');
  form.watch(({ values }) => panel.prop('hidden', values.trading !== 'paper'));
  onPress(panel.find('button'), panel.find('.tickwire-result'), async () => {
    if (!window.confirm(text('connection.reset.confirm'))) return [];
    await post('paper/reset', { id: form.node.id });
    return [stepLine('passed', text('connection.reset.done'))];
  });
}

export function prepareLogin(form: Form): void {
  const panel = form.root.find('.tickwire-login');
  const [output, paste] = [panel.find('.tickwire-result'), panel.find('.tickwire-paste')];
  const status = async (): Promise<JQuery> => {
    const { loggedIn, message } = await post('login/status', currentDraft(form));
    return stepLine(loggedIn === true ? 'passed' : 'skipped', shown(message));
  };
  const show = (content: JQuery): void => void output.empty().append(content);
  const isOpen = (): boolean => document.contains(panel[0] ?? null);
  let poll: number | undefined;

  /** The venue's page is another site, so only the runtime can say that the login has arrived. */
  function awaitLogin(since: number, left: number): void {
    window.clearTimeout(poll);
    if (left === 0 || !isOpen()) return;
    const check = async (): Promise<void> => {
      const { loggedInAt } = await post('login/status', currentDraft(form));
      if (Number(loggedInAt ?? 0) <= since) return awaitLogin(since, left - 1);
      paste.prop('hidden', true);
      show(await status());
    };
    poll = window.setTimeout(() => void check().catch(() => undefined), POLL_MS);
  }

  form.watch((scene) => panel.prop('hidden', loginOf(scene)?.kind !== 'oauth'));
  if (!panel.prop('hidden') && RED.nodes.node(form.node.id)) status().then(show, () => undefined);

  onPress(panel.find('.tickwire-log-in'), output, async () => {
    // A window that is opened after the request would be taken for a pop-up.
    const page = window.open('', '_blank');
    try {
      const { url, startedAt } = await post('login/start', currentDraft(form));
      const link = $('<a target="_blank" rel="noopener noreferrer">')
        .attr('href', shown(url))
        .text(text('connection.browser.open'));
      if (page) Object.assign(page, { opener: null }).location.replace(shown(url));
      paste.prop('hidden', false);
      awaitLogin(Number(startedAt), POLLS);
      return [stepLine('running', text('connection.browser.waiting')).append(link)];
    } catch (error) {
      page?.close();
      throw error;
    }
  });

  onPress(paste.find('button'), output, async () => {
    await post('login/finish', { id: form.node.id, address: paste.find('input').val() });
    paste.prop('hidden', true).find('input').val('');
    return [await status()];
  });
}
