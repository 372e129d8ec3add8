const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:net');
const { delimiter, join } = require('node:path');
const { chromium } = require('playwright-core');
const { tempFolder } = require('../support/temp-folder');

function findProgram(variable, names) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  const paths = [process.env[variable], ...names.flatMap((name) => folders.map((folder) => join(folder, name)))];
  const found = paths.find((path) => path && existsSync(path));
  if (!found) throw new Error(`These tests need ${names[0]}. Install it, or name it in ${variable}.`);
  return found;
}

function launchBrowser() {
  const executablePath = findProgram('CHROMIUM', ['chromium', 'chromium-browser', 'google-chrome']);
  const offline = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
  return chromium.launch({
    executablePath,
    args: ['--disable-background-networking', '--disable-component-update', offline],
  });
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function startMosquitto() {
  const [port, file] = [await freePort(), join(tempFolder(), 'mosquitto.conf')];
  writeFileSync(file, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
  const child = spawn(findProgram('MOSQUITTO', ['mosquitto']), ['-c', file], { stdio: ['ignore', 'ignore', 'pipe'] });
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => /running/.test(text) && resolve());
    child.on('exit', () => reject(new Error('Mosquitto did not start.')));
  });
  function stop() {
    child.kill();
    return once(child, 'exit');
  }
  return { port, stop };
}

const readExample = (name) => JSON.parse(readFileSync(join(__dirname, '../../examples', `${name}.json`), 'utf8'));

/** With SCREENSHOTS set to a folder, the tests leave pictures there. */
async function screenshot(target, name, options) {
  if (process.env.SCREENSHOTS)
    await target.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), ...options });
}

module.exports = { launchBrowser, readExample, screenshot, startMosquitto };
