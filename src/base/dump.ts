/** A live component that can print itself and its parts as a tree. */
export interface Dumpable {
  dump(): string;
}

/** Draws `label` with each child below it. */
export function dumpTree(label: string, children: Iterable<Dumpable | string> = []): string {
  const branches = [...children].map((child, index, all) => {
    const isLast = index === all.length - 1;
    const text = typeof child === 'string' ? child : child.dump();
    return `${isLast ? '└─' : '├─'} ${text.replaceAll('\n', isLast ? '\n   ' : '\n│  ')}`;
  });
  return [label, ...branches].join('\n');
}
