// A folder that knows which of its bytes and names would outlive a power cut.
const fs = require('node:fs');
const promises = require('node:fs/promises');
const { tmpdir } = require('node:os');
const { basename, dirname, join } = require('node:path');

const MEMORY = '/dev/shm';
const root = fs.mkdtempSync(join(fs.existsSync(MEMORY) ? MEMORY : tmpdir(), 'tickwire-model-'));
process.on('exit', () => fs.rmSync(root, { recursive: true, force: true }));

/** By folder. */
const disks = new Map();
const NOTHING = Buffer.alloc(0);

/** These skip the thread pool, which makes a run faster and lets a seed repeat it. */
const CALLS = {
  open: (disk, ...args) => disk.open(...args),
  rename: (disk, from, to) => disk.rename(from, to),
  link: (disk, from, to) => disk.link(from, to),
  rm: (disk, ...args) => disk.remove(...args),
  mkdir: (disk, ...args) => fs.mkdirSync(...args),
  readdir: (disk, ...args) => fs.readdirSync(...args),
};
const originals = Object.fromEntries(Object.keys(CALLS).map((name) => [name, promises[name]]));

function intercept() {
  for (const [name, call] of Object.entries(CALLS)) {
    promises[name] = async (path, ...args) => {
      const disk = disks.get(path) ?? disks.get(dirname(String(path)));
      return disk ? call(disk, path, ...args) : originals[name](path, ...args);
    };
  }
}

/** Bytes last once their file is synced, and a name once the folder is. */
class Disk {
  folder = fs.mkdtempSync(join(root, 'disk-'));
  /** Each maps a name to a file, which is `{ written, synced }`. */
  #names = new Map();
  #syncedNames;

  /** `contents` maps names to bytes. `host.syncing()` takes a sync's time, and `host.changed()` follows each change. */
  constructor(contents, host) {
    this.host = host;
    for (const [name, bytes] of contents) {
      fs.writeFileSync(join(this.folder, name), bytes);
      this.#names.set(name, { written: bytes, synced: bytes });
    }
    this.#syncedNames = new Map(this.#names);
    if (disks.size === 0) intercept();
    disks.set(this.folder, this);
  }

  /** What is certain to last of the file whose name matches. */
  durableText(pattern) {
    const name = [...this.#syncedNames.keys()].find((candidate) => pattern.test(candidate));
    return this.#syncedNames.get(name)?.synced.toString() ?? '';
  }

  /** What the next boot finds: all that was synced, and by chance some or all of the rest. */
  remains(dice) {
    const contents = new Map();
    for (const [name, { written, synced }] of dice.chance(0.5) ? this.#names : this.#syncedNames) {
      const firstChange = synced.findIndex((byte, index) => byte !== written[index]);
      const safe = firstChange < 0 ? synced.length : firstChange;
      const torn = written.subarray(0, safe + dice.below(written.length - safe + 1));
      contents.set(name, dice.pick(synced, synced, torn, written));
    }
    return contents;
  }

  backup() {
    return new Map([...this.#names].map(([name, { written }]) => [name, written]));
  }

  discard() {
    disks.delete(this.folder);
    if (disks.size === 0) Object.assign(promises, originals);
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  open(path, flags, mode) {
    const fd = fs.openSync(path, flags, mode);
    const close = async () => fs.closeSync(fd);
    if (path === this.folder) return { fd, close, sync: () => this.#syncNames() };

    const file = this.#names.get(basename(path)) ?? { written: NOTHING, synced: NOTHING };
    this.#names.set(basename(path), file);
    if (flags === 'w') file.written = NOTHING;
    const append = async (text) => {
      fs.writeFileSync(fd, text);
      file.written = Buffer.concat([file.written, Buffer.from(text)]);
      this.host.changed();
    };
    const truncate = async (size) => {
      fs.ftruncateSync(fd, size);
      file.written = file.written.subarray(0, size);
    };
    const write = (text) => append(text).then(() => ({ bytesWritten: Buffer.byteLength(text) }));
    const sync = () => this.#syncFile(file);
    return { fd, close, write, writeFile: append, truncate, sync, datasync: sync };
  }

  rename(from, to) {
    fs.renameSync(from, to);
    this.#names.set(basename(to), this.#names.get(basename(from)));
    this.#names.delete(basename(from));
    this.host.changed();
  }

  link(from, to) {
    fs.linkSync(from, to);
    this.#names.set(basename(to), this.#names.get(basename(from)));
  }

  remove(path, options) {
    fs.rmSync(path, options);
    this.#names.delete(basename(path));
  }

  async #syncFile(file) {
    const { written } = file;
    await this.host.syncing();
    file.synced = written;
    this.host.changed();
  }

  async #syncNames() {
    const names = new Map(this.#names);
    await this.host.syncing();
    this.#syncedNames = names;
    this.host.changed();
  }
}

module.exports = { Disk };
