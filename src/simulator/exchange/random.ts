/** Numbers from 0 up to 1, the same for the same seed: a 32-bit counter through an integer hash. */
export function seededRandom(seed: number, name = ''): () => number {
  let counter = [...name].reduce((hash, char) => Math.imul(hash, 31) + char.charCodeAt(0), seed | 0);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
