// The peers have default hosts. Whatever one of them is not told about must fail here, not reach a venue.
const { Socket } = require('node:net');

const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [target, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = (typeof target === 'object' ? target.host : second) ?? 'localhost';
  if (host !== '127.0.0.1' && host !== 'localhost') throw new Error(`The benchmark does not dial ${host}`);
  return connect.apply(this, args);
};
