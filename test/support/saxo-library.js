const { join } = require('node:path');
const { buildSync } = require('esbuild');

/** The decoders of Saxo's own `openapi-clientlib`, which is written for bundlers. `folder` is where it is installed. */
function saxoLibrary(folder = join(__dirname, '../..')) {
  const contents = `
    export { default as Transport } from 'openapi-clientlib/esnext/openapi/streaming/connection/transport/websocket-transport';
    export { default as Protobuf } from 'openapi-clientlib/esnext/openapi/streaming/parser/parser-protobuf';`;
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: folder },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    write: false,
  });
  const bundle = {};
  new Function('module', 'window', 'require', outputFiles[0].text)(bundle, globalThis, require);
  const transport = new bundle.exports.Transport('http://127.0.0.1');
  const protobuf = new bundle.exports.Protobuf('default', require('protobufjs'));
  return { protobuf, parseMessage: (arrayBuffer) => transport.parseMessage(arrayBuffer) };
}

module.exports = { saxoLibrary };
