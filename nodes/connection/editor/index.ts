import { isRisky, showStakes } from '../../editor/banner';
import type { EditorType } from '../../editor/register';
import { shown, text } from '../../editor/text';
import { stakesOf, venueText } from '../../editor/venues';
import { prepareLogin, preparePaperReset, prepareTest } from './actions';
import { FIELDS, loginOf } from './fields';
import { prepareRehearsal } from './rehearsal';

export const connection: EditorType = {
  node: 'connection',
  connected: false,
  fields: FIELDS,
  stakes: ({ values }) => stakesOf(values),
  describe: ({ venue, values }) => `${venue?.label ?? text('connection.palette')} ${shown(values.environment)}`,
  suffix: ({ values }) => `, ${text(`stakes.${stakesOf(values)}.mode`)}`,
  prepare(form) {
    let wasRisky = false;
    form.watch((scene) => {
      const onlyLogin = scene.venue?.logins.length === 1 ? loginOf(scene) : undefined;
      const stakes = stakesOf(scene.values);
      showStakes(form.root.find('.tickwire-banner'), stakes);
      form.root.find('.tickwire-login-note').text(onlyLogin ? venueText(scene, `logins.${onlyLogin.kind}.hint`) : '');
      // Limits matter most where money is at stake.
      if (isRisky(stakes) && !wasRisky) form.root.find('.tickwire-limits').prop('open', true);
      wasRisky = isRisky(stakes);
      const sends = scene.values.trading === 'venue' && scene.values.environment !== 'simulator';
      form.root.find('.tickwire-caveat').text(sends ? venueText(scene, 'tradingCaveat') : '');
    });
    prepareLogin(form);
    preparePaperReset(form);
    prepareTest(form);
    prepareRehearsal(form);
  },
};
