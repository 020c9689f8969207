export const templateName = 'Services agreement'

/** Blanks are in square brackets. */
export const templateText = `SERVICES AGREEMENT

Between [provider] (the "Provider") and [client] (the "Client").
This is sample text for trying an editor. It is not legal advice.

1. Services
The Provider will carry out [services] for the Client, with the care and skill that can be expected of a competent supplier of such services. Either party may ask for a change to the services. A change binds the parties once both have agreed to it in writing.

2. Term
This agreement begins on the day on which both parties have signed it and runs for [term]. It then continues from month to month until either party ends it.

3. Fees
The Client will pay [fee], plus any tax that is due on it. Invoices are payable within thirty days of receipt. If the Client disputes part of an invoice, it will give its reasons promptly and pay the rest on time.

4. What the Client provides
The Client will give the Provider the information, access and decisions that the services reasonably need. The Provider is not responsible for a delay that is caused by the lack of them.

5. Confidentiality
Each party will keep the other's confidential information secret, use it only for this agreement, and share it only with those who need it and are bound by the same duty. This does not apply to information that is public through no fault of the recipient, or that the law requires it to disclose.

6. Ownership
Once it has paid for them, the Client owns the results that were made for it under this agreement. The Provider keeps the tools, methods and materials that it had before, and allows the Client to use them as far as they are part of the results.

7. Personal data
The Provider will process personal data only on the Client's written instructions, protect it with suitable measures, and report any loss of it without undue delay. When this agreement ends, the Provider will return or erase the data, as the Client chooses.

8. Defects
If the Client reports a defect within sixty days of delivery, the Provider will correct it at no charge. If two attempts fail, the Client may have the fee for the defective part refunded.

9. Liability
Neither party is liable for indirect loss. Each party's total liability is limited to the fees paid in the twelve months before the claim arose. Nothing in this agreement limits liability for fraud, or any other liability that the law does not allow to be limited.

10. Ending the agreement
After the first term, either party may end this agreement by giving thirty days' notice in writing. Either may end it at once if the other commits a serious breach and does not put it right within fourteen days of being asked to. Sections 5, 6 and 9 continue to apply afterwards.

11. Events beyond control
Neither party is in breach while an event beyond its reasonable control prevents it from performing, provided that it tells the other promptly and does what it reasonably can to resume.

12. General
This document is the whole agreement between the parties on its subject. Neither may transfer it without the other's consent. If a provision is found to be invalid, the others remain in force. The parties will try in good faith to settle any dispute before they go to court.

Signed for the Provider: ____________________
Signed for the Client: ____________________
`
