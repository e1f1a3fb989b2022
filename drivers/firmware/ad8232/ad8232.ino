// An AD8232 on any Arduino, for `rtmonitor watch`: one line a sample, 250 a second.
//
// Wiring: OUTPUT to A0, LO+ to 10, LO- to 11, 3.3V to 3.3V, GND to GND.
// Never connect a person to a mains-powered computer without isolation.

const int ECG_PIN = A0;
const int LEAD_OFF_PLUS_PIN = 10;
const int LEAD_OFF_MINUS_PIN = 11;
const unsigned long PERIOD_US = 4000;
const long BAUD = 115200;  // seven times what the lines need, so printing never sets the pace

unsigned long sampledAt;

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  Serial.begin(BAUD);
  sampledAt = micros();
}

void loop() {
  // Unsigned subtraction survives the timer's overflow every 71 minutes.
  unsigned long waited = micros() - sampledAt;
  if (waited < PERIOD_US) return;
  // Each deadline follows from the last, so the rate cannot drift. Missed ones are skipped:
  // a burst of late samples would look like signal.
  sampledAt += waited - waited % PERIOD_US;

  int value = analogRead(ECG_PIN);
  if (digitalRead(LEAD_OFF_PLUS_PIN) == HIGH || digitalRead(LEAD_OFF_MINUS_PIN) == HIGH) {
    Serial.println('!');
  } else {
    Serial.println(value);
  }
}
