const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const { rootCertificates } = require('node:tls');
const { readPrivateKey } = require('../../dist/src/auth/keys');

const PASSPHRASE = 'correct horse';
const bare = (pem) => pem.replace(/-----[A-Z ]+-----/g, '');

const PASTES = {
  'as it is': (pem) => pem,
  'with CRLF': (pem) => pem.replaceAll('\n', '\r\n'),
  'with line breaks lost': (pem) => pem.replaceAll('\n', ''),
  'with spaces for line breaks': (pem) => pem.replaceAll('\n', ' '),
  'with a literal \\n': (pem) => pem.replaceAll('\n', '\\n'),
  'as a JSON string with CRLF': (pem) => JSON.stringify(pem.replaceAll('\n', '\r\n')),
  'in quotes, indented, after a byte-order mark': (pem) => `\uFEFF '${pem.replaceAll('\n', '\n   ')}' `,
  'with dashes joined by a word processor': (pem) => pem.replaceAll('-----', '——-'),
  'with no header': bare,
  'after a certificate': (pem) => `Bag Attributes\n${rootCertificates[0]}\n${pem}`,
};

describe('readPrivateKey', () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const ed25519 = generateKeyPairSync('ed25519');
  const pem = (key, type, cipher) => key.export({ format: 'pem', type, cipher, passphrase: cipher && PASSPHRASE });
  const refuses = (text, passphrase, message) =>
    assert.throws(() => readPrivateKey(text, passphrase), { code: 'config', message });

  for (const [{ privateKey }, type, cipher] of [
    [ed25519, 'pkcs8'],
    [ed25519, 'pkcs8', 'aes-256-cbc'],
    [rsa, 'pkcs8'],
    [rsa, 'pkcs1'],
    [rsa, 'pkcs8', 'aes-128-cbc'],
    [rsa, 'pkcs1', 'aes-256-cbc'],
    [rsa, 'pkcs1', 'des-ede3-cbc'],
  ]) {
    const name = `${privateKey.asymmetricKeyType} ${type} ${cipher ?? 'plain'}`;
    const text = pem(privateKey, type, cipher);

    it(`reads ${name} however it was pasted`, () => {
      for (const [how, paste] of Object.entries(PASTES))
        assert.ok(readPrivateKey(paste(text), PASSPHRASE).equals(privateKey), how);
    });

    if (!cipher) continue;
    it(`names a missing or wrong passphrase of ${name}`, () => {
      refuses(text, undefined, /passphrase is missing/);
      refuses(bare(text), '', /passphrase is missing/);
      refuses(text, 'wrong', /passphrase is wrong/);
      assert.ok(readPrivateKey(text, `${PASSPHRASE}\n`).equals(privateKey));
    });
  }

  it('names a public key and a certificate, with or without their headers', () => {
    for (const paste of [String, bare]) {
      refuses(paste(pem(ed25519.publicKey, 'spki')), undefined, /public key/);
      refuses(paste(pem(rsa.publicKey, 'spki')), undefined, /public key/);
      refuses(paste(pem(rsa.publicKey, 'pkcs1')), undefined, /public key/);
      refuses(paste(rootCertificates[0]), undefined, /certificate/);
    }
    refuses('ssh-ed25519 AAAAC3Nza me@home', undefined, /public key/);
  });

  it('names an unset variable, an OpenSSH key, and a key that is empty or cut short', () => {
    refuses('${BINANCE_KEY}', undefined, /BINANCE_KEY, which is not set/);
    refuses('-----BEGIN OPENSSH PRIVATE KEY-----\nb3Bl\n-----END OPENSSH PRIVATE KEY-----', undefined, /OpenSSH/);
    refuses(' ', undefined, /missing/);
    refuses(pem(rsa.privateKey, 'pkcs8').slice(0, 700), undefined, /^privateKey cannot be read as a private key/);
  });
});
