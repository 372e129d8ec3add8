const assert = require('node:assert/strict');
const { big } = require('../../../dist/src/model/decimal');
const { situationOf } = require('../../../dist/src/trading/exits/facts');
const { followPlainSales } = require('../../../dist/src/trading/exits/plan/bookkeeping');
const { finish } = require('../../../dist/src/trading/exits/plan/leaving');
const { standingOf } = require('../../../dist/src/trading/exits/status');
const { scene } = require('./scene');

function situation(given) {
  const { bracket, facts } = scene(given);
  return situationOf(bracket, facts);
}

describe('a bracket that is sold out', () => {
  const phaseAfter = (given) => finish(situation({ sold: 10, ...given }))?.bracket.phase;

  it('waits for the fills that carry its fees, unless it is told to end', () => {
    assert.equal(phaseAfter({ phase: 'exiting' }), 'closed');
    assert.equal(phaseAfter({ phase: 'exiting', trade: { awaits: ['sale'] } }), undefined);
    assert.equal(phaseAfter({ phase: 'ending', trade: { awaits: ['sale'] } }), 'closed');
  });
});

describe('a bracket that a plain sale has reduced', () => {
  const noticeOf = (given) => followPlainSales(situation({ trade: { exitReason: 'signal' }, ...given })).notice;

  it('says what its exits still cover, if the account holds more', () => {
    assert.match(noticeOf({ sold: 4 }), /^The exits of b cover only 6 now, .* closes the oldest trade/);
    assert.match(noticeOf({ sold: 10, holding: { held: big(50) } }), /^The exits of b are gone/);
  });

  it('says nothing if the account is flat, or the bracket was to end', () => {
    assert.equal(noticeOf({ sold: 10 }), undefined);
    assert.equal(noticeOf({ sold: 4, phase: 'ending' }), undefined);
  });
});

describe('a bracket whose entry is not to be found', () => {
  const standing = (stage) => standingOf(situation({ phase: 'waiting', bought: 0, entry: { stage } }), {});

  it('is in doubt after a lost reply', () => {
    assert.match(standing('doubtful').doubt, /entry may have filled/);
    assert.equal(standing('live').doubt, undefined);
  });

  it('is blocked once the venue has forgotten it', () => {
    assert.match(standing('forgotten').obstacle, /no longer knows its entry/);
    assert.equal(standing('live').obstacle, undefined);
  });
});
