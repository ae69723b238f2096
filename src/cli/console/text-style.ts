/** The colours and the emphasis of a terminal's text, each as the parameters of the sequence that sets it. */
export type TextStyle = Readonly<Partial<Record<Aspect, string>>>;
type Aspect = 'weight' | 'italic' | 'underline' | 'inverse' | 'foreground' | 'background';

export const PLAIN: TextStyle = {};

/** The codes that set an aspect, and the one that clears it. Blinking and hidden text are left out. */
const ASPECTS: [aspect: Aspect, sets: RegExp, clears: string][] = [
  ['weight', /^[12]$/, '22'],
  ['italic', /^3$/, '23'],
  ['underline', /^4$/, '24'],
  ['inverse', /^7$/, '27'],
  ['foreground', /^(3[0-7]|9[0-7]|38[;:].{1,20})$/, '39'],
  ['background', /^(4[0-7]|10[0-7]|48[;:].{1,20})$/, '49'],
];

/** One code. A colour from the palette of 256, or in red, green and blue, has several numbers. */
const CODE = /[345]8;5;\d+|[345]8;2(?:;\d+){3}|[\d:]+|(?<=^|;)(?=;|$)/g;

/** The style after the sequence `ESC [ parameters m`. */
export function styleAfter(before: TextStyle, parameters: string): TextStyle {
  let style = before;
  for (const [written] of parameters.matchAll(CODE)) {
    const code = written.replace(/^0+/, '');
    if (code === '') style = PLAIN;
    for (const [aspect, sets, clears] of ASPECTS) {
      if (sets.test(code)) style = { ...style, [aspect]: code };
      else if (code === clears) style = { ...style, [aspect]: undefined };
    }
  }
  return style;
}

/** The sequence that turns plain text into this style. */
export function styleSequence(style: TextStyle): string {
  const codes = Object.values(style).filter((code) => code !== undefined);
  return codes.length > 0 ? `\x1b[${codes.join(';')}m` : '';
}
