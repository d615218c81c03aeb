// Fetches pages of signal, and keeps the last few.
import { api } from "./api.js";
import { unpack } from "./traces.js";

const KEPT = 40;
const cache = new Map();

export function fetchPage(id, query) {
  const path = `recordings/${id}/signal?${new URLSearchParams(query)}`;
  const page = cache.get(path) ?? api(path).then(unpack);
  cache.delete(path);
  cache.set(path, page);
  page.catch(() => cache.delete(path));
  if (cache.size > KEPT) cache.delete(cache.keys().next().value);
  return page;
}
