import { asArray, asBoolean, asNumber, asObject, asObjects } from '../../model/wire';
import type { FrontRecords } from '../front';
import { readOrder } from '../stored/read';
import { historyOf } from './activities';
import { waitingLegsOf } from './relations';

const STORED_ACTIVITIES = 300;

/** Saxo answers for finished orders from its history, and holds related orders back until their entry fills. */
export const records: FrontRecords = {
  take(exchange) {
    const history = historyOf(exchange);
    // The moves of a trail would crowd the fills out. The last entry stays, as the sequence goes on from it.
    const activities = history.filter((one) => one.fields.Status !== 'TrailingStopOrderMove' || one === history.at(-1));
    return {
      activities: activities.slice(-STORED_ACTIVITIES),
      waiting: [...waitingLegsOf(exchange)].map(([entryId, legs]) => ({ entryId, legs })),
    };
  },

  restore(exchange, { activities, waiting }) {
    for (const { sequence, time, order, fields, historyOnly } of asObjects(activities, 'activities')) {
      historyOf(exchange).push({
        sequence: asNumber(sequence, 'sequence'),
        time: asNumber(time, 'time'),
        order: readOrder(order),
        fields: asObject(fields, 'fields'),
        historyOnly: asBoolean(historyOnly, 'historyOnly'),
      });
    }
    for (const { entryId, legs } of asObjects(waiting, 'waiting'))
      waitingLegsOf(exchange).set(asNumber(entryId, 'entryId'), asArray(legs, 'legs').map(readOrder));
  },
};
