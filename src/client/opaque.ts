/**
 * Makes one of the client's objects safe to keep in a framework's state. Vue leaves alone an object with a tag of its
 * own. Other libraries wrap it in a Proxy, through which `#private` fields throw, so its methods are bound to it too.
 */
export function opaque<Target extends object>(target: Target, tag: string): Target {
  const hidden = (value: unknown): PropertyDescriptor => ({ value, writable: true, configurable: true });
  for (let owner = Object.getPrototypeOf(target); owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      const isMethod = typeof value === "function" && name !== "constructor";
      if (isMethod && !Object.hasOwn(target, name)) Object.defineProperty(target, name, hidden(value.bind(target)));
    }
  }
  return Object.defineProperty(target, Symbol.toStringTag, hidden(tag));
}
