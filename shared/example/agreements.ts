import { templateText } from './template.js'

export const exampleSession = 'example'

/** Each is the template with its blanks filled in and a few terms negotiated. */
export const agreements: { name: string; text: string }[] = [
  agreement('Client A', 'Website upkeep', {
    '[services]': 'the upkeep of its website and online shop',
    '[term]': 'eighteen months',
    '[fee]': 'EUR 1,800 a month',
    'payable within thirty days': 'payable within forty-five days',
    'the lack of them.': 'the lack of them. Planned downtime falls on Sundays, between 02:00 and 05:00.',
  }),
  agreement('Client B', 'Translation', {
    '[services]': 'the translation of its product manuals into French and Japanese',
    '[term]': 'six months',
    '[fee]': 'EUR 0.16 for each source word',
    'within sixty days': 'within ninety days',
  }),
  agreement('Client C', 'Bookkeeping', {
    '[services]': 'monthly bookkeeping and payroll',
    '[term]': 'two years',
    '[fee]': 'EUR 950 a month',
    'Signed for the Provider':
      "13. Audit\nOnce a year, on ten working days' notice, an auditor may inspect the books.\n\nSigned for the Provider",
  }),
  agreement('Client D', 'Office move', {
    '[services]': 'the packing, transport and installation of its office equipment',
    '[term]': 'eight weeks',
    '[fee]': 'a fixed price of EUR 12,400',
    ' It then continues from month to month until either party ends it.': '',
  }),
]

function agreement(client: string, subject: string, terms: Record<string, string>): { name: string; text: string } {
  const changes = Object.entries({ '[provider]': 'Example Provider Ltd', '[client]': client, ...terms })
  return {
    name: `${client} - ${subject}`,
    text: changes.reduce((text, [was, is]) => text.replace(was, is), templateText),
  }
}
