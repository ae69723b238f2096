import type { SchemaElement, SchemaTree } from 'hyparquet';

/** Such as `DOUBLE` or `LIST<FLOAT>`. Writers name the inner parts of lists differently, so those names are left out. */
export function typeOf({ element, children }: SchemaTree): string {
  if (children.length === 0) return scalarTypeOf(element);
  const inner = children.map(typeOf).join(', ');
  const isListWrapper = element.repetition_type === 'REPEATED';
  return isListWrapper ? inner : `${element.converted_type ?? 'STRUCT'}<${inner}>`;
}

/** Writers mark one type in different ways: in the older `converted_type`, in `logical_type`, or not at all. */
function scalarTypeOf({ type, converted_type, logical_type, precision, scale }: SchemaElement): string {
  if (converted_type === 'DECIMAL') return `DECIMAL(${precision}, ${scale ?? 0})`;
  if (converted_type === 'UTF8') return 'STRING';
  if (logical_type && 'unit' in logical_type) {
    return `${logical_type.type}_${logical_type.unit}${logical_type.isAdjustedToUTC ? ' (UTC)' : ''}`;
  }
  return converted_type?.replace(/INT_/, 'INT') ?? logical_type?.type ?? String(type);
}
