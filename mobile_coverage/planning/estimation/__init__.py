"""Schedules that minimise a Kalman filter's error (Gupta, Jeffcoat and Murray, "On Sensor
Coverage by Mobile Sensors"). Equations and propositions are numbered as in that paper."""
